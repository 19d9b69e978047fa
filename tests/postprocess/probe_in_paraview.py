"""For pvpython: print what ParaView reads in each [solution.pvd, points] of a JSON list."""

import json
import sys

from paraview import servermanager, simple


def inspect(path, points):
    reader = simple.PVDReader(FileName=path)
    reader.UpdatePipelineInformation()
    times = list(reader.TimestepValues)
    reader.UpdatePipeline(times[-1])
    values = []
    for point in points:
        probe = simple.ProbeLocation(Input=reader, ProbeType="Fixed Radius Point Source")
        probe.ProbeType.Center = (point + [0])[:3]
        probe.UpdatePipeline(times[-1])
        values.append(servermanager.Fetch(probe).GetPointData().GetArray("scalar_flux").GetValue(0))
    information = reader.GetDataInformation()
    return {"times": times, "probes": values, "cells": information.GetNumberOfCells(),
            "bounds": information.GetBounds(), "arrays": reader.PointData.keys()}


if __name__ == "__main__":
    print(json.dumps([inspect(*request) for request in json.loads(sys.argv[1])]))
