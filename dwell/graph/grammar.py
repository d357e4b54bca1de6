"""An n-gram model as an acceptor: a state for each history, with back-off arcs between them."""

import math

from dwell.graph.fsts import Arc, Fst, from_arcs
from dwell.io.arpa import END, START, Ngram, NgramModel, to_cost


def grammar_fst(model: NgramModel, numbers: dict[str, int], backoff_label: int) -> Fst:
    """N-grams with a word that `numbers` lacks are left out."""
    known = {*numbers, START, END}
    ngrams = {ngram: weights for table in model.orders for ngram, weights in table.items() if known.issuperset(ngram)}
    states: dict[Ngram, int] = {(): 0}
    for ngram in ngrams:
        states.setdefault(ngram[:-1], len(states))

    def reach(history: Ngram) -> tuple[int, float]:
        """A history that nothing follows needs no state: pay its back-off on the way in."""
        cost = 0.0
        history = history[max(0, len(history) + 1 - len(model.orders)) :]
        while history not in states:
            cost += to_cost(ngrams.get(history, (0, 0))[1])
            history = history[1:]
        return states[history], cost

    arcs: list[Arc] = []
    finals = {}
    for ngram, (probability, _) in ngrams.items():
        source, cost = states[ngram[:-1]], to_cost(probability)
        if ngram[-1] == END and cost < math.inf:
            finals[source] = cost
        elif ngram[-1] in numbers:
            target, extra = reach(ngram)
            arcs.append((source, target, numbers[ngram[-1]], numbers[ngram[-1]], cost + extra))
    for history, source in states.items():
        if history:
            target, extra = reach(history[1:])
            arcs.append((source, target, backoff_label, 0, to_cost(ngrams.get(history, (0, 0))[1]) + extra))
    if (END,) not in ngrams:
        finals[0] = 0.0
    start, cost = reach((START,))
    finals = {state: final + cost for state, final in finals.items()} if cost < math.inf else {}
    return from_arcs((arc for arc in arcs if arc[4] < math.inf), finals, start)
