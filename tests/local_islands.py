"""Islands that take their jobs one after another on the calling thread, each at a site of its own."""

from skerry.core.decode.decoder import decode, greedy_permutation, individual_of
from skerry.islands.model.epochs import Epoch
from skerry.islands.model.jobs import Site
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Island, Phase, RunState
from skerry.islands.phases import EXCHANGES
from skerry.islands.search.work import scan_work


class LocalIslands:
    def __init__(self, problem, count=1, algorithm="gssa", seed=0, population=4, topology="ring", **others):
        others = {"scan_work": scan_work(problem)} | others
        self.problem, self.settings = problem, SearchSettings(algorithm, seed, population, topology, 1, **others)
        elites = [individual_of(problem, decode(problem, greedy_permutation(problem)))] if self.settings.cools else []
        self.state, self.held = RunState([Island()] * count, elites, None), [{} for _ in range(count)]

    @property
    def best(self):
        return self.state.elites[0]

    def members(self, island=0):
        return self.held[island][island][self.state.islands[island].bred_in].permutations()

    def run(self, activity, generations=None, should_stop=bool, seconds=None):
        """One epoch that is a whole phase. What came of it is in `outcome`."""
        state, team = self.state, range(len(self.held))
        epoch = Epoch(state.epochs, generations, seconds, Phase(activity, generations or 0, 0, 0, reheat=0.4))
        exchange = EXCHANGES[activity](self.problem, self.settings, state, epoch, team)
        jobs = exchange.jobs().items()
        self.outcome = exchange.outcome({at: job(Site(self.problem, should_stop, self.held[at])) for at, job in jobs})
        state.islands = [self.outcome.islands.get(at, state.islands[at]) for at in team]
        state.elites, state.epochs = self.outcome.elites, state.epochs + 1
        return self

    def breed(self, generations, should_stop=bool):
        return self.run("breeding", generations, should_stop)
