"""Result frames as the tables that a paper prints."""
