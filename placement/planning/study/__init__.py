"""What a user asks for: the settings of a plan and the study file."""
