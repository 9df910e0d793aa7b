openapi: 3.1.0
info:
  title: Gavel
  version: "1"
  description: >-
    Watches and commands a fleet. Bodies and answers are those of the commands' --json. A request is
    answered once it is journalled, and with an Idempotency-Key it takes effect only once. Times in answers are seconds from the
    mission's start, and times in requests count from now. Documents only gain keys.
security: [{token: []}]

paths:
  /api/status:
    get:
      operationId: status
      summary: The fleet, as `gavel status --json` shows it
      responses:
        "200":
          description: It shows the effect of every request that has been answered.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        <<: &refusals
          4XX: {$ref: "#/components/responses/Refused"}
          "503": {$ref: "#/components/responses/NoAuctioneer"}

  /api/tasks:
    post:
      operationId: submit
      summary: Submit tasks
      description: >-
        A body with a mistake in it gets 400, and nothing is sent. If the fleet refuses a task or an
        order, the status is 409 and the rest stand.
      parameters:
        - &key {$ref: "#/components/parameters/key"}
        - {name: check, in: query, description: "Only say what the fleet would make of the body.", schema: {type: boolean}}
        - {name: sheet, in: query, description: The sheet of a workbook., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {anyOf: [{$ref: "#/components/schemas/task"}, {type: array, items: {$ref: "#/components/schemas/task"}}]}
            example: [{id: look, at: [4.0, 2.5], duration: 20, due: 10 min}]
          text/csv:
            schema: {type: string}
            example: "id,x,y,duration\nsweep,4.0,2.5,20\n"
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {}
      responses: &answered
        "200": {$ref: "#/components/responses/Accepted"}
        <<: *refusals

  /api/tasks/{id}:
    parameters: [{$ref: "#/components/parameters/task"}]
    get:
      operationId: task
      summary: One task, with its story
      responses:
        "200":
          description: The task.
          content: {application/json: {schema: {$ref: "#/components/schemas/TaskInFull"}}}
        <<: *refusals
    patch:
      operationId: amend
      parameters: [*key]
      summary: Change a task or an order that has not begun
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: null takes a time or a tie away.
              minProperties: 1
              additionalProperties: false
              properties:
                earliest_start: &moment {anyOf: [{$ref: "#/components/schemas/moment"}, {type: "null"}]}
                latest_start: *moment
                latest_finish: *moment
                due: *moment
                starts_with: {type: [string, "null"]}
                min_gap: &gap {anyOf: [{$ref: "#/components/schemas/task/properties/min_gap"}, {type: "null"}]}
                max_gap: *gap
                priority: {$ref: "#/components/schemas/task/properties/priority"}
                at: {anyOf: [{type: string}, {type: array, items: {type: number}, minItems: 2, maxItems: 3}]}
            example: {due: 10 min, priority: high}
      responses: *answered
    delete:
      operationId: cancel
      parameters: [*key]
      summary: Cancel a task or an order, or end a series
      responses: *answered

  /api/tasks/{id}/settle:
    parameters: [{$ref: "#/components/parameters/task"}]
    post:
      operationId: settle
      parameters: [*key]
      summary: Say what became of a task in doubt
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [verdict]
              additionalProperties: false
              properties: {verdict: {enum: [done, failed, repeat]}}
      responses: *answered

  /api/tasks/{id}/confirm:
    parameters: [{$ref: "#/components/parameters/task"}, *key]
    post: {operationId: confirm, summary: "Say that a person has done their part, so that the robot goes on", responses: *answered}

  /api/places:
    post:
      operationId: addPlace
      parameters: [*key]
      summary: Name a place
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, at]
              additionalProperties: false
              properties:
                name: {type: string}
                at: {$ref: "#/components/schemas/pose"}
                floor: {type: string}
                move: {type: boolean, description: Give a place that was added before these coordinates.}
            example: {name: ward, at: [12, 3]}
      responses: *answered

  /api/zones/{id}/close:
    parameters: &zone [{name: id, in: path, required: true, schema: {type: string, minLength: 1}, example: hall}, *key]
    post:
      operationId: closeZone
      summary: Close a zone of the mission, or an area under a name of its own
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                for: {type: [number, string], description: "Seconds, or a length of time. Without it, until it is opened."}
                area: {type: array, minItems: 3, items: {$ref: "#/components/schemas/pose"}}
                floor: {type: string}
            example: {for: 30 min}
      responses: *answered
  /api/zones/{id}/open:
    parameters: *zone
    post: {operationId: openZone, summary: "End a zone's present closure", responses: *answered}

  /api/alarm/on:
    post: {operationId: raiseAlarm, parameters: [*key], summary: "Park every robot clear of doors, lifts and passages", responses: *answered}
  /api/alarm/off:
    post: {operationId: liftAlarm, parameters: [*key], summary: Let the robots go back to work, responses: *answered}

  /api/history:
    get:
      operationId: history
      summary: Tasks with their stories, the latest first, as `gavel history --json` lists them
      description: A task's time is that of its end, or else of its acceptance.
      parameters:
        - {name: task, in: query, description: An id., schema: {type: string}}
        - {name: since, in: query, description: "Seconds from the start, how long ago, or a date and time.", schema: {type: string}, example: 2h}
        - {name: before, in: query, description: Likewise., schema: {type: string}}
        - {name: status, in: query, description: "One or more, with commas between.", schema: {type: string}, example: failed}
        - {name: robot, in: query, description: The robot that began it., schema: {type: string}}
        - {name: text, in: query, description: "Words that are in its id, notes, action or reason.", schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
        - {name: cursor, in: query, description: The `next` of the answer before., schema: {type: string}}
      responses:
        "200":
          description: Unless `next` is null, there are more.
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        <<: *refusals

  /api/robots:
    post:
      operationId: addRobot
      parameters: [*key]
      summary: Add a robot that the mission does not have
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: A robot as a mission has it, but without a `charger`.
              required: [id, at]
              properties:
                id: {type: string}
                at: {anyOf: [{type: string}, {$ref: "#/components/schemas/pose"}]}
                speed: {type: number}
                radius: {type: number}
            example: {id: tb4, at: [2, 1], speed: 0.26, radius: 0.22}
      responses: *answered
  /api/robots/pause:
    post: {operationId: pauseAll, parameters: [*key], summary: "Stop every robot, and say which have confirmed", responses: *answered}
  /api/robots/resume:
    post: {operationId: resumeAll, parameters: [*key], summary: Give every paused robot the mode that it had, responses: *answered}
  /api/robots/{id}/pause:
    parameters: &robot [{$ref: "#/components/parameters/robot"}, *key]
    post: {operationId: pause, summary: "Stop at once, and get no goal until resumed", responses: *answered}
  /api/robots/{id}/resume:
    parameters: *robot
    post: {operationId: resume, summary: "Get back the mode from before a pause, or else take work again", responses: *answered}
  /api/robots/{id}/drain:
    parameters: *robot
    post: {operationId: drain, summary: "Finish what is begun, and hand on the rest", responses: *answered}
  /api/robots/{id}/remove:
    parameters: *robot
    post: {operationId: remove, summary: "Stop, hand on all work, and be awaited no more", responses: *answered}
  /api/robots/{id}/charge:
    parameters: *robot
    post: {operationId: charge, summary: "Go to a charger after the running task, and stay until full", responses: *answered}
  /api/robots/{id}/unload:
    parameters: *robot
    post:
      operationId: unload
      summary: Say that stranded loads have been taken off
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties: {task: {type: string, description: Only the load of this pickup or delivery.}}
      responses: *answered

  /api/events:
    get:
      operationId: events
      summary: What happens, as server-sent events
      description: >-
        The data of each `event` is an Event. A `gap` says that some could not be replayed: read the
        status again. The stream stays open through a failover.
      parameters:
        - name: Last-Event-ID
          in: header
          description: Resume after this id, or with 0 replay all that is kept.
          schema: {type: string}
      responses:
        "200":
          description: A stream without end.
          content: {text/event-stream: {}}
        4XX: {$ref: "#/components/responses/Refused"}

  /metrics:
    get:
      operationId: metrics
      summary: Figures for Prometheus
      responses:
        "200":
          description: Without an auctioneer, gavel_up is 0.
          content: {text/plain: {schema: {type: string}}}
        4XX: {$ref: "#/components/responses/Refused"}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: GAVEL_TOKEN, or the one in ~/.local/state/gavel/token. The watching token allows only GET, and the confirming one also a task's confirm.
  parameters:
    key:
      name: Idempotency-Key
      in: header
      description: Every request with this key gets the first one's answers, and does no more.
      schema: {type: string, minLength: 1, maxLength: 255}
    task: {name: id, in: path, required: true, description: Percent-encoded., schema: {type: string, minLength: 1}, example: look}
    robot: {name: id, in: path, required: true, schema: {type: string, minLength: 1}, example: tb1}
  responses:
    Accepted:
      description: All of it holds, and is in the journal.
      content: {application/json: {schema: {$ref: "#/components/schemas/Answers"}}}
    Refused:
      description: >-
        400 a mistake in the request, 401 no valid token, 403 a token that only watches or another
        site's page, 404 no such task, robot or zone, 409 the fleet refuses, 422 a key that came with
        another request, 408, 413, 415 and 429 a limit.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
    NoAuctioneer:
      description: No auctioneer has answered. The request may have taken effect, and is safe to repeat with its key.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refusal"}}}
  schemas:
    Answers:
      type: object
      required: [version, answers]
      properties:
        version: {const: 1}
        answers: &answers
          type: array
          items:
            type: object
            required: [subject, accepted, text, robot, finish]
            properties:
              subject: {type: string}
              accepted: {type: boolean}
              text: {type: string}
              robot: &text {type: [string, "null"]}
              finish: &number {type: [number, "null"]}
              code: {type: [string, "null"], examples: [unknown, ended, key_reused, already_accepted]}
              confirmed: {type: [boolean, "null"], description: Whether a robot that is to stop has said that it does.}
        warnings: &problems
          type: array
          items:
            type: object
            required: [message, file, line]
            properties:
              message: {type: string}
              file: {type: string}
              line: {type: [integer, "null"], description: "Of the body, or the row of a table."}
        tasks:
          type: array
          description: With `check`, the tasks that were read. The fleet has had those that are `known`.
          items:
            type: object
            properties: {task: {type: string}, line: {type: [integer, "null"]}, at: &point {type: array, items: *number}, known: {type: boolean}, refusal: *text}
    Refusal:
      type: object
      required: [version, error]
      properties:
        version: {const: 1}
        error: {type: string, description: The cause.}
        problems: *problems
        answers: *answers
    Status:
      type: object
      required: [version, time, auctioneer, epoch, standing, finished, robots, tasks, charges]
      properties:
        version: {const: 1}
        start: {type: string, description: "With clock times: second 0, in ISO 8601."}
        timezone: {type: string}
        time: *number
        auctioneer: {type: string}
        epoch: {type: integer}
        standing: {type: boolean}
        finished: {type: boolean}
        dropped: {type: integer}
        objective: *text
        counts: {type: object, description: "All tasks by status, listed or not, and the `late` ones.", additionalProperties: {type: integer}}
        robots: {type: array, items: {$ref: "#/components/schemas/RobotStatus"}}
        tasks: {type: array, items: {$ref: "#/components/schemas/TaskStatus"}}
        charges:
          type: array
          items: {allOf: [{$ref: "#/components/schemas/Progress"}], properties: {charger: {type: string}}}
        alarm: {type: array, description: Who has raised it., items: {enum: [operator, building]}}
        places:
          type: array
          description: Those that were added to the mission's.
          items: {type: object, properties: {name: {type: string}, at: *point, floor: *text}}
        closures:
          type: array
          description: The zones, doors and lifts that are closed, and each timetable's next closure.
          items:
            type: object
            properties: {id: {type: string}, from: *number, until: *number, reason: {type: string}, area: {type: array, items: *point}, floor: *text}
        devices:
          type: array
          description: Doors and lifts, with the robots for which they are held.
          items:
            type: object
            properties: {id: {type: string}, door: {enum: [closed, moving, open, offline, unknown]}, floor: *text, robots: {type: array, items: {type: string}}}
    RobotStatus:
      type: object
      required: [robot, mode, present, phase, at, tasks]
      properties:
        robot: {type: string}
        mode: {enum: [active, drained, removed, paused]}
        resumes_as: *text
        present: {type: boolean}
        phase: {enum: [idle, driving, waiting, performing]}
        at: {type: [array, "null"], items: *number}
        floor: *text
        tasks: &names {type: array, items: {type: string}}
        delay: *number
        clock_skew: *number
        trouble: *text
        code: *text
        waiting_for: *text
        level: *number
        charger: *text
    Progress:
      type: object
      required: [task, status, robot]
      properties:
        task: {type: string}
        status: {enum: [open, running, in_doubt, succeeded, failed, cancelled]}
        robot: *text
        planned_start: *number
        start: *number
        finish: *number
        waiting_for: *text
        reason: *text
        code: *text
    TaskStatus:
      allOf: [{$ref: "#/components/schemas/Progress"}]
      properties:
        at: *point
        priority: {type: integer}
        earliest_start: *number
        latest_finish: *number
        due: *number
        late: *number
        submit_at: *number
        every: *number
        until: *number
        notes: *text
        floor: *text
        confirm: {type: boolean}
    TaskInFull:
      allOf: [{$ref: "#/components/schemas/TaskStatus"}]
      required: [story]
      properties:
        accepted: *number
        ended: *number
        duration: {type: number}
        after: *names
        same_robot_as: *text
        starts_with: *text
        min_gap: {type: number}
        max_gap: *number
        action: *text
        load_on: *text
        story: {type: array, items: {$ref: "#/components/schemas/Event"}}
    History:
      type: object
      required: [version, tasks, next]
      properties:
        version: {const: 1}
        start: {type: string, description: "Second 0, in ISO 8601, unless it is simulated and has none."}
        timezone: {type: string}
        tasks: {type: array, items: {$ref: "#/components/schemas/TaskInFull"}}
        next: *text
    Event:
      type: object
      required: [time, kind, text, task, robot]
      properties:
        time: {type: number}
        kind: {type: string, examples: [accepted, awarded, started, succeeded, failed, cancelled, robot_lost]}
        text: {type: string}
        task: *text
        robot: *text
        code: *text
