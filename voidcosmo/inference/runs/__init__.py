"""What a run writes, resumes and loads."""
