"""Lists, plurals, numbers and did-you-mean for messages. It knows nothing of the rest."""
