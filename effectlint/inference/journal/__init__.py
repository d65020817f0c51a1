"""What a run did and what each part of it rested on, so that the next run can skip what would be the same."""
