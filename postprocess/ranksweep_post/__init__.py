"""Run ranksweep, and read, plot and tabulate its results.

For use in scripts:

    ranksweep_post.run.run_case               solve a .prm file, and return its Result
    ranksweep_post.result.Result              an output folder: its summary, tables and fields
    ranksweep_post.angular_flux.AngularFlux   the angular flux in angular_flux.h5

Nothing is imported here, so that each command needs only the libraries that it uses.
"""
