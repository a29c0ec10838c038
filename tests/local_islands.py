"""Islands that take their jobs one after another on the calling thread, each at a site of its own."""

from skerry.core.decode.decoder import decode, greedy_permutation
from skerry.islands.model.elites import Elite
from skerry.islands.model.epochs import Epoch, Outcome
from skerry.islands.model.jobs import Answer, LostError, Site
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Island, Phase, RunState
from skerry.islands.phases import EXCHANGES
from skerry.islands.search.work import scan_work


class LocalIslands:
    def __init__(self, problem, count=1, algorithm="gssa", seed=0, population=4, topology="ring", **others):
        others = {"scan_work": scan_work(problem)} | others
        self.problem = problem
        self.settings = SearchSettings(algorithm, seed, population, topology, 1, **others)
        elites = [Elite.of(problem, decode(problem, greedy_permutation(problem)))] if self.settings.cools else []
        self.state = RunState([Island()] * count, elites, None)
        self.held = [{} for _ in range(count)]
        self.should_stop = bool
        self.outcome = Outcome(elites)
        self.sent_whole = []  # The islands that had to be sent all of the elite.

    @property
    def best(self):
        return (self.outcome.found or self.state.elites)[0]

    def members(self, island=0):
        return self.held[island]["members", island][self.state.islands[island].bred_in].permutations()

    def ask(self, team, call, seconds):
        answers = {}
        for island in team:
            try:
                answers[island] = self.answer(island, call(island, False))
            except LostError:
                self.sent_whole.append(island)
                answers[island] = self.answer(island, call(island, True))
        return answers

    def answer(self, island, call):
        site = Site(self.problem, self.should_stop, self.held[island])
        return Answer(call.job(site, *(each.value for each in call.inputs)))

    def run(self, activity, generations=None, should_stop=bool, seconds=None, progress=1.0):
        """One epoch that begins a phase. What came of it is in `outcome`."""
        phase = Phase(activity, generations or 0, 0, 0, reheat=0.4, number=self.state.epochs)
        self.should_stop = should_stop
        return self.go(Epoch(self.state.epochs, generations, seconds, phase, progress))

    def go(self, epoch):
        team = range(len(self.held))
        self.outcome = EXCHANGES[epoch.phase.activity](
            self.problem, self.settings, self.state, epoch, team, self.ask
        ).run()
        self.outcome.apply_to(self.state)
        self.state.epochs += 1
        return self

    def breed(self, generations, should_stop=bool):
        return self.run("breeding", generations, should_stop)
