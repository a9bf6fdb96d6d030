"""Run a worker's tasks in a child process that can be watched, ended and replaced.

The master or rank holds a `Supervisor`. That talks to a `ForkServer`, a small process which runs
no task: it forks the child, and ends it and all that it started, even if the supervisor is killed.
"""
