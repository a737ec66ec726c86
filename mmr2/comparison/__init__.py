"""How much do structure and kinship explain, and which correction should be used?"""
