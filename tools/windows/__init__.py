"""The Windows setup and portable ZIP, each with its own Python, and their walk under Wine."""
