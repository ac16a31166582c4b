"""The compiled simulator: uniforms, lives, the event step with its calendar, stock and ledger, systems and the driver."""
