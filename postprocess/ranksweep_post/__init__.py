"""Read, plot and tabulate the results of ranksweep.

For use in scripts:

    ranksweep_post.result.Result              an output folder: its summary, tables and fields
    ranksweep_post.angular_flux.AngularFlux   the angular flux in angular_flux.h5

Nothing is imported here, so that each command needs only the libraries that it uses.
"""
