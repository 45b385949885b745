import pytest
import redis

from stack import finished, ledger_csv, running_server, started


@pytest.mark.slow
def test_runs_side_by_side_need_only_their_own_prefix_and_leave_nothing(tmp_path):
    with running_server() as url, redis.Redis.from_url(url) as owner:
        owner.mset({"mine": 1, "rq:queue:default": 2})
        owner.execute_command("ACL SETUSER market on >secret +@all ~gateclock:* &gateclock:*")
        flags = ("--speed", "max", "--redis", url.replace("//", "//market:secret@", 1))
        with (
            started("run", "balancing-paper", *flags, "--out", tmp_path / "a") as first,
            started("run", "balancing-paper", *flags, "--out", tmp_path / "b") as second,
        ):
            ends = [finished(first), finished(second)]
        assert [end.returncode for end in ends] == [0, 0], ends
        assert owner.execute_command("ACL LOG") == []
        assert sorted(owner.keys()) == [b"mine", b"rq:queue:default"]
    assert ledger_csv(tmp_path / "a") == ledger_csv(tmp_path / "b")
    assert not any(b"secret" in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())
