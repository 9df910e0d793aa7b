# Something that happened. Readers should pass over kinds that they do not know.

string MISSION_STARTED=mission_started
string MISSION_FINISHED=mission_finished
string TOOK_OVER=took_over
string ACCEPTED=accepted
string AWARDED=awarded
string HANDED_OVER=handed_over
string TRADED=traded
string UNPLACED=unplaced
string DELAY_ACCEPTED=delay_accepted
string STARTED=started
string SUCCEEDED=succeeded
string FAILED=failed
string CANCELLED=cancelled
string IN_DOUBT=in_doubt
string ROBOT_JOINED=robot_joined
string ROBOT_LOST=robot_lost
string ROBOT_STALLED=robot_stalled
string ROBOT_CHANGED=robot_changed
string WARNING=warning
string WAITED=waited
string AMENDED=amended
string CHARGING=charging
string CHARGED=charged
string AWAITS_CONFIRMATION=awaits_confirmation
string ALARM=alarm
string SITE_CHANGED=site_changed

float64 stamp  # ROS time.
string kind  # One of the constants.
string text  # A whole sentence, with times from the start of the mission.
string task
string robot
string previous_robot

# Since 0.2
float64 seconds  # WAITED: how long robot waited. AWARDED: until the planned start, or 0 if unknown.
Pose[<=1] at  # For WAITED: the floor that it waited for.

# Since 0.3
string code  # Of the reason, if there is one.
string reason  # The part of the text that tells why.
