-- A dump of a journal of schema 1.
PRAGMA application_id = 1195464268;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE records (
    kind TEXT NOT NULL, id TEXT NOT NULL, body TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (kind, id)
);
INSERT INTO "records" VALUES('mission','','ab5b2eb2be526d6a8a08602de85e49cb291e3ae66c239c10135c419786db5e29',1222093838);
INSERT INTO "records" VALUES('promised','','3',1842515611);
INSERT INTO "records" VALUES('Header','','{"epoch": 2, "index": 9, "origin": 100.0, "standing": true, "finished": true, "voters": ["auctioneer", "tb1"]}',2056072650);
INSERT INTO "records" VALUES('TaskRecord','drop','{"task": {"id": "drop", "at": {"x": 1.0, "y": 2.0, "yaw": 0.5, "has_yaw": true}, "duration": 3.0, "earliest_start": 4.0, "latest_finish": 90.0, "after": ["pick"], "same_robot_as": "pick", "required_capabilities": ["tray"], "robot": "tb1", "priority": 2, "action": [{"name": "unload", "parameters": [{"name": "bay", "value": {"byte_array_value": [], "bool_value": false, "bool_array_value": [], "integer_value": 3, "integer_array_value": [], "type": 2, "double_value": 0.0, "double_array_value": [], "string_value": "", "string_array_value": []}}, {"name": "gently", "value": {"byte_array_value": [], "bool_value": true, "bool_array_value": [], "type": 1, "integer_value": 0, "integer_array_value": [], "double_value": 0.0, "double_array_value": [], "string_value": "", "string_array_value": []}}, {"name": "kg", "value": {"byte_array_value": [], "bool_value": false, "bool_array_value": [], "integer_value": 0, "integer_array_value": [], "double_value": 1.5, "double_array_value": [], "type": 3, "string_value": "", "string_array_value": []}}, {"name": "sides", "value": {"byte_array_value": [], "bool_value": false, "bool_array_value": [], "integer_value": 0, "integer_array_value": [], "double_value": 0.0, "double_array_value": [], "string_value": "", "string_array_value": ["l", "r"], "type": 9}}]}], "repeatable": 1}, "number": 1, "accepted_at": 100.0, "state": "failed", "robot": "tb1", "attempt": 5, "incarnation": 6, "start": 104.0, "finish": 107.0, "reason": "jammed", "cancel_requested": true, "reauctions": 7}',266089121);
INSERT INTO "records" VALUES('RobotRecord','tb1','{"robot": "tb1", "mode": "drained", "distance": 12.5, "incarnation": 6, "odometer": 14.5}',564944965);
COMMIT;
