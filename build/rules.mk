# docs/rules.md is generated, and a test fails when it is out of date.

.PHONY: rules-page
rules-page: $(OUT)/rpki-validator
	$(PYTHON) build/rules_page.py $< > docs/rules.md
