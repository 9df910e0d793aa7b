"""Trading: a search that takes tasks off their routes and places them again, better.

It is ruin and recreate under simulated annealing, after Christiaens and Vanden Berghe's slack
induction by string removals (2020), extended to precedence between robots. One iteration:

1. Pick a seed task: any, one in the chain that sets the makespan, or one that is left out.
2. Sometimes have the seed's robot and a neighbour swap the ends of their routes.
3. Remove strings of consecutive tasks from the routes that pass near the seed in place and time,
   and recall some tasks that are left out.
4. Insert each, most urgent first, into its cheapest slot, overlooking a few at random. A pickup
   is priced together with its delivery.
5. Accept or undo. A plan that places more is always accepted, and one that places less never.

A slot is judged in constant time. Precedence and the routes form one acyclic graph, in which each
task knows its earliest finish, its latest start and the longest chain that follows it. A removed
task stays in that graph, so that it still links its predecessors to its successors.

Workers anneal side by side, one on each core, and from time to time take up the best plan. The
search can be stopped between two calls of the kernel, which can take up to a second when thousands
of tasks are left out.

Importing this package does not import numba; `prepare` and `search` do.
"""

from gavel.planning.trading.budget import default_iterations, default_time_limit
from gavel.planning.trading.loading import prepare
from gavel.planning.trading.workers import search

__all__ = ["default_iterations", "default_time_limit", "prepare", "search"]
