"""An up-down client written from the standards. It shares no code with the product."""
