package recovery

import "github.com/groundswell/groundswell/sink/result"

// Resend returns SendAll, SendReports or SendNothing for the log's last entry. A leader logs an epoch before it
// publishes it, and may have died in between. logged is nil if the entry holds no result.
func Resend(logged *result.Result, stream Stream) Decision {
	next := uint64(1)
	if stream.Last != nil {
		next = stream.Last.Epoch + 1
	}
	switch {
	case logged == nil:
		return Decision{Action: SendReports, Reason: "the log does not end with a result"}
	case logged.Epoch < next:
		return Decision{Action: SendNothing, Reason: "the logged epoch is published, and its reports went before it"}
	case logged.Epoch > next:
		return Decision{Action: SendReports, Reason: "the logged epoch would leave a gap in the stream"}
	}
	return Decision{Action: SendAll, Reason: "the logged epoch is the next that the stream needs"}
}

// ResumeLog returns Continue if a follower that replays the log will hold the new leader's state, and else RestartLog.
// resumed is what [Resume] decided.
func ResumeLog(log Log, resumed Decision) Decision {
	switch {
	case !log.Replayed:
		return Decision{Action: RestartLog, Reason: "the log could not be replayed to its end"}
	case !log.SamePlan:
		return Decision{Action: RestartLog, Reason: "the log was written under other settings"}
	case log.NoID:
		return Decision{Action: RestartLog, Reason: "followers can learn the graph's id only from a checkpoint"}
	case resumed.Action != Continue:
		return Decision{Action: RestartLog, Reason: "the state has moved in a way that the log does not record"}
	}
	return Decision{Action: Continue, Reason: "the state stands at the log's end"}
}
