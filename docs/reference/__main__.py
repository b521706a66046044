from docs.reference import DOCS, PAGES, current_text

for page in PAGES:
    (DOCS / page).write_text(current_text(page), "utf-8")
