"""`gwcore app`: starts the server in a process of its own, and watches over it."""
