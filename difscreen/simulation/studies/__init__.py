"""The simulation studies of five papers, each rerun in full beside its published figures."""

from difscreen.simulation.studies import multigroup, nonuniform, rasch, unsigned, weighted

STUDIES = {
    module.STUDY.name: module.STUDY
    for module in (rasch, multigroup, nonuniform, unsigned, weighted)
}
