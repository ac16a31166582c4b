"""The compiled simulator: uniforms, lives, the event step, conditioning and the driver."""
