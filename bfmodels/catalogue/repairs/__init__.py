"""Do repaired systems fail more often as they age, or less?"""
