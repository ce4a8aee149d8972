"""How `--help` lists the commands: under headings, in the order that a newcomer needs them."""

from typing import Any, ClassVar

from typer.core import TyperGroup

Sections = dict[str, dict[str, str]]  # heading -> command -> a summary that fits one line


class _Listing(TyperGroup):
    sections: ClassVar[Sections]

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, summaries in self.sections.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), text) for name, text in summaries.items()])


class Commands(_Listing):
    sections: ClassVar[Sections] = {
        "Getting started": {
            "demo": "Run a virtual lab fast, and show its dashboard.",
            "init": "Write a commented config.toml to start from.",
            "check": "Validate the config, and try every instrument.",
            "run": "Run the station: scans, alarms, reports, dashboard.",
            "jack": "Set a virtual rig's force, to rehearse a loading.",
        },
        "Daily work": {
            "status": "Each rig's load, the chambers and the open alarms.",
            "watch": "Load, re-jack or unload a rig, with its live force.",
            "read": "Take a reading now.",
            "log": "Write in the journal: loadings, strengths, notes.",
            "journal": "List what people did and decided.",
            "rename": "Rename a rig, mix, specimen or instrument.",
            "alarms": "List the open alarms, or all.",
            "ack": "Acknowledge an alarm, which stops its reminders.",
            "shelve": "Send no message about an alarm for a time.",
            "serve": "Serve the dashboard without the daemon.",
        },
        "Results": {
            "strains": "Elastic, shrinkage and creep strain, and compliance.",
            "shrinkage": "The shrinkage of each unloaded specimen.",
            "recovery": "What came back after unloading.",
            "gauges": "Each gauge's faults, and what was done about them.",
            "hand": "Hand-gauge strains, beside the wires.",
            "properties": "Each mix's strengths, moduli and fresh properties.",
            "readings": "Raw values, as the instruments gave them.",
            "refit": "Fit and forecast every test now.",
            "report": "Write the nightly report, or a mix's test report.",
        },
        "Comparing tests": {
            "means": "Mean and scatter of each mix's specimens.",
            "overlay": "Mixes, ages or curings side by side.",
            "linearity": "Whether creep is proportional to stress.",
            "components": "Basic and drying creep, from sealed beside drying.",
        },
        "Models and curves": {
            "models": "List the prediction models.",
            "predict": "Predict creep and shrinkage from the concrete.",
            "compare": "Rank the models against measurements.",
            "sensitivity": "Change a model's inputs, one at a time.",
            "analyse": "Separate a table of measured strains.",
            "fit": "Fit time laws or a Kelvin chain to a table of curves.",
            "forecast": "Extend a table of curves, with a 90 % interval.",
            "regress": "Fit a line to fitted constants against the mix.",
        },
        "Other tests": {
            "ring": "Restrained rings (ASTM C1581).",
            "tubes": "Autogenous strain in sealed tubes (ASTM C1698).",
            "panels": "Plastic-shrinkage panels (ASTM C1579).",
        },
        "Files": {
            "inspect": "Say what a logger file holds.",
            "convert": "Turn a logger file into a clean table.",
            "import": "Bring logger files or archived tests into the store.",
            "export": "Write results, raw readings or an archive to a file.",
        },
        "Operations": {
            "service": "Write a systemd unit for the daemon.",
            "notify": "List or test the routes that alarms take.",
            "clock": "List the scans' stamps, to find a wrong clock's.",
            "backup": "Copy the store, and check the copy.",
            "verify": "Check the store, or a backup.",
            "restore": "Put a backup in the store's place.",
            "start-afresh": "Begin an empty store after losing one.",
            "sync": "Forward readings and results to PostgreSQL.",
        },
    }


class LogCommands(_Listing):
    sections: ClassVar[Sections] = {
        "Rigs": {
            "load": "A rig was loaded.",
            "rejack": "A rig's load was restored.",
            "target": "A rig's load was changed on purpose.",
            "dial": "A rig's dial was read, and its load left as it was.",
            "unload": "A rig was unloaded.",
        },
        "Concrete": {
            "fresh": "Slump, air and other fresh properties.",
            "strength": "Compressive or splitting strength.",
            "modulus": "Modulus of elasticity.",
        },
        "Gauges": {
            "exclude": "Leave a gauge out of the results.",
            "include": "Use a gauge's readings, whatever the screening says.",
            "repair": "Accept a gauge's doubtful findings, and repair them.",
            "recalibrate": "New constants for a gauge or a load cell.",
            "replace": "A new gauge took an old one's place.",
            "hand": "A specimen was read with a hand-held gauge.",
            "hand-file": "A table of hand-gauge readings.",
        },
        "A wrong clock": {
            "set-aside": "Leave scans out of all results.",
            "redate": "Let scans count at another time.",
        },
        "Any time": {
            "accept": "An implausible result was checked, and is right.",
            "note": "Anything worth remembering.",
            "withdraw": "Take back an entry, an import or a manual reading.",
        },
    }
