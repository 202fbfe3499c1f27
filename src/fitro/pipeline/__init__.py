"""load → reduce → fit → sample → result, and the other jobs that a user asks for."""
