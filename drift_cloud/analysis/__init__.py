"""What the accessor computes from a record: other terms, means, derivatives, trajectories and fluxes."""
