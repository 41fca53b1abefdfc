# What the estimator runs, and whether it can be relied on. Published on each change, and latched.
# It is for nmi's own nodes: other programs read `estimate`.

string profile      # the name of the profile in use, usually its file's path; empty without one
uint32 taken        # how many profiles it has taken up, since two may have one name
bool valid          # whether the newest estimate was
string[] without    # the profile's channels that are filled from the others
