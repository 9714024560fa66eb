"""Layout files of any origin: their ports, their nets and their violations."""
