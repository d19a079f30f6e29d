function found = scored(net, given)
    % The native search with these options, whose networks get their scores from the function among them.
    net = cellfree.internal.upgraded(net);
    if ~isa(given.score, 'function_handle')
        error('cellfree:Type', 'score is a %s, but it must be a function handle', class(given.score));
    end
    quiet = rmfield(given, intersect(fieldnames(given), {'score', 'progress'}));
    opened = cellfree.internal.call('search_session', struct(), struct());
    session = struct('session', opened.session);
    closing = onCleanup(@() cellfree.internal.call('search_session', struct(), session));
    quiet.session = opened.session;
    prepared = cellfree.internal.call('search_prepare', net, quiet);
    for drop = 1:numel(prepared.tasks)
        if prepared.tasks(drop) > 0
            session.task = prepared.tasks(drop);
            serve(one_of(net, drop), given, session);
        end
        if isfield(given, 'progress')
            given.progress(1);
        end
    end
    quiet.tasks = prepared.tasks;
    found = cellfree.internal.call('search', net, quiet);
end

function serve(net, given, names)
    % Scores the networks of one drop until its search has ended.
    [names.aps, names.users] = size(net.gains);
    answer = struct();
    while true
        step = cellfree.internal.call('search_step', names, answer);
        answer = struct();
        if step.has_ended
            return
        elseif step.has_network
            next = net;
            next.serving = step.serving;
            if given.vary_pilots && step.has_indices
                next = rmfield(next, intersect(fieldnames(next), {'pilot_sequences'}));
                next.pilots = step.pilots;
            end
            answer.score = given.score(next);
            if isempty(answer.score)
                error('cellfree:Invalid', 'the score is empty, but it must be one number');
            end
        end
    end
end

function net = one_of(net, drop)
    % One drop of an uplink. A field that has a single drop holds for all.
    users = size(net.gains, 2);
    for name = fieldnames(net)'
        value = net.(name{1});
        is_vector = any(strcmp(name{1}, {'pilots', 'pilot_snr', 'max_power', 'priorities', 'active'}));
        if strcmp(name{1}, 'correlation')
            net.correlation = value(:, :, :, :, min(drop, size(value, 5)));
        elseif size(value, 3) > 1
            net.(name{1}) = value(:, :, drop);
        elseif is_vector && size(value, 1) == users && size(value, 2) > 1
            net.(name{1}) = value(:, drop);
        end
    end
end
