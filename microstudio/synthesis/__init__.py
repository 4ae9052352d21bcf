"""The reconstruction methods. Each is an engine: a job that turns a `Request` into a picture."""
