import os
import numpy as np
from ...gene_evolution.backbone import backbone_of
from ...gene_evolution.host_graph import HostGraph
from .fitting import RateFit
def fit_events(context, sample, families, mapper):
    species = context.species
    completeness = np.ones(len(species.children))
    hosts = HostGraph(species, backbone_of(species, sample), odds={})
    return RateFit.from_prior(hosts, completeness, context.options.events, families, 0 if os.environ.get('FIX') else context.seed, mapper).run(float(os.environ.get("FTOL",0.003))), {"summary": ""}
