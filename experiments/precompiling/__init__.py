"""Shortens the first run of a command, by compiling its later kernels on the other cores, and says how long is left.

`kernel_list.json` records which kernels each job calls, with which types, and how long each takes to compile. It is
only a forecast. A kernel that it lacks is compiled when it is called, and one that it lists in vain costs another core
some time. `python -m benchmarks rebuild-kernel-list` records it again.

| Module | Job |
|---|---|
| `signatures`, `kernel_list` | The list, and numba's types as plain data |
| `jobs` | Which of its jobs a command will do |
| `backlog` | What is still to compile, what a worker takes next, and how long that will take |
| `worker` | A process that compiles into the cache on disk |
| `status` | What the user is told |
| `session` | Joins these for the length of one command. Start here |
"""
