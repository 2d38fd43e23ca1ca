"""Users' tables in, paired runs out: columns, ids, steps and replicates."""
