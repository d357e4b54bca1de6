def log10_probability(model, history, word):
    """ARPA back-off, as its definition has it."""
    history = history[max(0, len(history) + 1 - len(model.orders)) :]
    if (*history, word) in model.orders[len(history)]:
        return model.orders[len(history)][(*history, word)][0]
    return model.orders[len(history) - 1].get(history, (0, 0))[1] + log10_probability(model, history[1:], word)
