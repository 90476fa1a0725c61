"""The HTML page, put together from the sections that it is handed."""
