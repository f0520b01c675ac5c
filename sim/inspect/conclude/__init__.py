"""Step 4, from figures to answers: findings, a panel file, pictures, a summary, differences."""
