"""The public functions, which join the stages under one time limit, and what they return."""
