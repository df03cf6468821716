"""From a run file to finished stores: the plan, the cluster and the one executor."""
