"""Users' tables on the way in and out."""
