"""linsolve example"""

from pathlib import Path

import click

from linsolve.cli.options import PATH
from linsolve.cli.terminal import say
from linsolve.quoting import command_line


@click.command()
@click.argument("name", required=False)
@click.argument("folder", type=PATH, required=False, metavar="[DIR]")
def example(name: str | None, folder: Path | None) -> None:
    """List the shipped examples, or copy one out.

    DIR defaults to a folder called NAME.
    """
    from linsolve.examples import copy_example, list_examples
    from linsolve.views.columns import pairs

    if name is None:
        say(pairs(list(list_examples().items())))
        return
    folder = folder or Path(name.lower())
    files = copy_example(name, folder)
    texts = {file: "\n" + file.read_text(encoding="utf-8") for file in files if file.suffix == ".yaml"}
    links = [file for file, text in texts.items() if "\nmarkets:" in text]
    commands = [f"Run it with: {command_line('linsolve', 'link', file)}" for file in links]
    for file, text in texts.items():
        # The other files of a link are its regions and their data.
        if not links and file.stem != "data":
            inputs = [folder / "model.tab", file]
            if "\nbase:" in text:
                commands.append(f"Then try:    {command_line('linsolve', 'batch', *inputs, '-o', file.stem)}")
            else:
                commands.append(f"Run it with: {command_line('linsolve', 'run', *inputs)}")
    say([f"Copied to {folder}: {', '.join(file.name for file in files)}", *sorted(commands)])
