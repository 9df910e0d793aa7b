# What has happened to a task, the earliest first.

string task
StoryLine[] lines
