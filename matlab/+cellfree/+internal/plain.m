function value = plain(value)
    % The numbers of an array for deep learning or on a GPU.
    if isa(value, 'dlarray')
        value = extractdata(value);
    end
    if isa(value, 'gpuArray')
        value = gather(value);
    end
end
