"""The chain of operations that sets a schedule's makespan."""

from djsp_tuning.shop.schedule import Operation, Schedule


def critical_path(schedule: Schedule) -> list[Operation]:
    """Back from the last operation, through whichever one each had to wait for; in time order."""
    working = [op for op in schedule.operations if op.end > op.start]
    by_job = {(op.job, op.end): op for op in working}
    by_machine = {(op.factory, op.machine, op.end): op for op in working}
    path = []
    op = max(working, key=lambda last: last.end, default=None)
    while op is not None:
        path.append(op)
        op = by_job.get((op.job, op.start)) or by_machine.get((op.factory, op.machine, op.start))
    return path[::-1]
