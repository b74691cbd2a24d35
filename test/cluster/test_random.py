"""Several connections take turns at random; after each turn the answers must be the reference's.

TENURE_SEED picks another sequence. A seed fixes every choice; the clock decides when grants lapse.
"""
import os

import pytest

from game import LEVELS, Game
from harness import SOAK
from protected_rows import RowWorld
from world import SEED, STEPS, World

TURNS = int(os.environ.get("TENURE_TURNS", "3000" if SOAK else "250"))


@pytest.mark.parametrize("changes", ["change_rows", "change_calls"])
def test_every_answer_is_the_references(db, changes, report):
    game = Game(World(db, changes).install())
    world = game.world
    wanted = {"commit", "rollback", "prepare", "finish_prepared", "rollback_to", "release", "fetch",
              "entries pruned", "evictions", "reconnect", *LEVELS, *world.kinds,
              "true: own grant", "false: no rule", "has_permission_via: true",
              "has_permission_via: false", "policy: some rows", "policy: no rows"}

    # Installing the world has met each step of the verdict. Whatever the seed, the test goes on
    # until it has met all of these too.
    turns = 0
    try:
        while (missing := wanted - set(game.done + world.seen + world.made)) or turns < TURNS:
            assert turns < TURNS + 1000, f"never happened: {missing}"
            game.turn()
            turns += 1
    finally:
        print(f"seed {SEED}, turn {turns}, after:", *game.history, sep="\n")
    report(seed=SEED, turns=turns, changes=world.made.total(), refused=world.refused.total(),
           verdicts=world.verdicts, other_answers=world.seen.total() - world.verdicts,
           steps_met_again=len(set(STEPS) & set(world.seen)),
           prepared=game.done["finish_prepared"], fetches=game.done["fetch"],
           pruned=game.done["entries pruned"])


def test_every_form_of_protect_shows_the_references_rows(db, report):
    game = Game(RowWorld(db).install(), cursors=False)
    world = game.world
    wanted = {"doc", "note", "mark", "reply", "doc, shared", "note, shared", "mark, shared",
              "put_doc", "put_note", "put_mark", "delete_row", "share_row", "write_rows"}
    turns = 0
    try:
        while (missing := wanted - set(world.seen + world.made)) or turns < TURNS * 0.6:
            assert turns < TURNS + 1000, f"never happened: {missing}"
            game.turn()
            turns += 1
    finally:
        print(f"seed {SEED}, turn {turns}, after:", *game.history, sep="\n")
    report(seed=SEED, turns=turns, changes=world.made.total(), writes=world.made["write_rows"],
           shared=sum(n for what, n in world.seen.items() if what.endswith(", shared")))

    conn = db.connect()
    conn.execute(f"SET enable_seqscan = off; SET ROLE {world.reader}")
    for table in ["docs", "notes", "marks", "replies"]:
        assert "Index Cond" in str(conn.column(f"EXPLAIN SELECT id FROM rows.{table}"))


def test_the_policies_take_both_paths(db, conn):
    world = World(db)
    world.install_questions(db)
    conn.execute("SELECT tenure.define_permission('DOC.READ');"
                 f"SET enable_seqscan = off; SET ROLE {world.reader}")
    for table, through_index in [("indexed", True), ("keyed", True), ("filtered", False)]:
        plan = str(conn.column(f"EXPLAIN SELECT id FROM world.read_{table} ORDER BY 1"))
        assert ("Index Cond" in plan) is through_index, plan
