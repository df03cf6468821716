"""Which files hold which days."""
