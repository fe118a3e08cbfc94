"""Printing results as Markdown, ready for the docs."""


def print_table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(map(str, line)) + " |", flush=True)
