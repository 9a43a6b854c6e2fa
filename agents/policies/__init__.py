"""`SetPolicy`, in the files `set_*`, and the `Format` and `Task` that every network is built for.

Start at `set_policy`. An observation becomes places (`set_places`), their features (`set_features`, and `set_teams` in
a fleet), the network's outputs (`set_network`) and a distribution over actions (`set_actions`).

`extractor` is `SetFeatures`, which serves Stable-Baselines3's own policies, and shares nothing with those files.
"""
