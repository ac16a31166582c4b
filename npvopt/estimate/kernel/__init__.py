"""The compiled simulator. `events` has the rules, `driver` the methods, and `layout` what both read and write."""
