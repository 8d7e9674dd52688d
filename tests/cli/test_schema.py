import json

import yaml
from jsonschema import Draft7Validator


def test_the_printed_schema_accepts_a_shipped_case_and_refuses_a_misspelt_key(cli, shipped):
    validator = Draft7Validator(json.loads(cli("schema").stdout))
    case = yaml.safe_load(shipped("starter").read_text())
    assert validator.is_valid(case)
    assert not validator.is_valid({**case, "budjet": 1})
